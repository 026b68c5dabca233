import {
  Column,
  Entity,
  Index,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';

@Entity('users')
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text', { unique: true }) username!: string;
  @Column('text', { default: '' }) bio!: string;
}

@Entity('follows')
export class Follow {
  @PrimaryColumn('int') followerId!: number;
  @PrimaryColumn('int') followedId!: number;
  @ManyToOne(() => User, { onDelete: 'CASCADE' }) follower!: User;
  @ManyToOne(() => User, { onDelete: 'CASCADE' }) followed!: User;
}

@Entity('tags')
export class Tag {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text', { unique: true }) name!: string;
}

@Entity('articles')
export class Article {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text', { unique: true }) slug!: string;
  @Column('text') title!: string;
  @Column('text') body!: string;
  @Index() @Column('int') authorId!: number;
  @ManyToOne(() => User, { onDelete: 'CASCADE' }) author!: User;
  @ManyToMany(() => Tag) @JoinTable({ name: 'article_tags' }) tags!: Tag[];
}

@Entity('favourites')
export class Favourite {
  @PrimaryColumn('int') articleId!: number;
  @Index() @PrimaryColumn('int') userId!: number;
  @ManyToOne(() => Article, { onDelete: 'CASCADE' }) article!: Article;
  @ManyToOne(() => User, { onDelete: 'CASCADE' }) user!: User;
}

@Entity('comments')
export class Comment {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') body!: string;
  @Index() @Column('int') articleId!: number;
  @Column('int') authorId!: number;
  @ManyToOne(() => Article, { onDelete: 'CASCADE' }) article!: Article;
  @ManyToOne(() => User, { onDelete: 'CASCADE' }) author!: User;
}

export const ENTITIES = [User, Follow, Tag, Article, Favourite, Comment];
